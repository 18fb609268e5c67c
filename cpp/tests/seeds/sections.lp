\ the same problem
Maximize
 gain: 1.5 café + [ - 2 café ^ 2 + 2 café * y - 2 y^2 ] / 2 + 0 z + 0 u + 0 v + 10
Subject To
 less: 5 <= café + u + v <= 8
 more: 1 <= 2 y <= 3
 up: 2 <= 3 y
       <= 3
 down: 3 >= 4z >= 2
Bounds
 café <= 6
 -inf <= y
 z free
 u = 2
 v >= -1
End
