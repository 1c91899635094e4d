"""Travel times: solvers, tables, rays and province curves."""
