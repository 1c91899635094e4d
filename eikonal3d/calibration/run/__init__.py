"""The whole calibration as one resumable run."""
