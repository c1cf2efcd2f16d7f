\ How many trays of each kind to bake, and whether to light the second oven.
Maximize
 profit: 12.5 bread + 20 cake + 9 rolls - 45 oven2
Subject To
 flour: 4 bread + 2.5 cake + 3 rolls <= 100
 butter: 0.2 bread + 1.5 cake + 0.4 rolls <= 18
 hours: 0.75 bread + cake + 0.5 rolls - 8 oven2 <= 16
 orders: bread + rolls >= 10
Bounds
 2 <= cake <= 12
Generals
 bread cake rolls
Binaries
 oven2
End
