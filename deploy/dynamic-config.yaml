# The load is a few tasks a second, which one partition dispatches soonest.
matching.numTaskqueueReadPartitions:
  - value: 1
matching.numTaskqueueWritePartitions:
  - value: 1
