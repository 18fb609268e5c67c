Maximize
 gain: x + y
Subject To
 ball: x + [ x ^ 2 + 2 x * y + 3 y ^ 2 ] <= 4
 cone: [ x ^ 2 - t ^ 2 ] <= 0
End
