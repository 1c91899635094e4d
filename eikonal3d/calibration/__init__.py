"""Station corrections: SSSCs, kriging, exports, validation and the whole calibration run."""
