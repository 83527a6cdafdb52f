# As lake, with three runs of ranges that agree with each other and are 60 m too long.
ranges:
  bursts: [[900, 980], [2000, 2080], [3000, 3080]]
