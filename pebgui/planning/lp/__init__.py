"""Linear programmes, handed straight to HiGHS: the relaxation and the storage's dispatch."""
