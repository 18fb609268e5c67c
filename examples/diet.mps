* The cheapest day's food, in portions, that meets four nutritional limits.
NAME diet
ROWS
 N  cost
 G  energy
 G  protein
 G  calcium
 L  fat
COLUMNS
    oats     cost  0.30   energy   380
    oats     protein  13  calcium   50
    oats     fat  7
    milk     cost  0.25   energy   160
    milk     protein  8   calcium  300
    milk     fat  9
    lentils  cost  0.45   energy   350
    lentils  protein  25  calcium   55
    lentils  fat  1
    peanuts  cost  0.35   energy   570
    peanuts  protein  26  calcium   90
    peanuts  fat  49
RHS
    limits   energy  2200  protein  90
    limits   calcium 1000  fat      70
RANGES
    limits   energy  400
BOUNDS
 UP portions oats     3
 UP portions milk     4
 UP portions lentils  3
 UP portions peanuts  1
ENDATA
