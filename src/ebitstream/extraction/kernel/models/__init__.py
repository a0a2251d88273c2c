"""The route for source models and restarts, in which many walks share one stream.

``forest`` takes each tile of samples through three stages:

1. Deal its steps into queues, one for each walk and block: ``columns``, ``masks``, or in general
   ``router`` and ``sorting``.
2. Walk the queues side by side: ``lanes`` and ``passes``, and then ``doubts`` and ``limbs``.
3. Collect the outputs in the order of the steps: ``tile``.
"""
