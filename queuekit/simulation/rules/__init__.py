"""Who is served when: a module for each rule, with its SimPy process beside its compiled kernel."""
