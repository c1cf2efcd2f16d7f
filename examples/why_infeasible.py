"""Finds which of a roster's rules contradict one another."""

import secateur as sc

m = sc.Model()
ada, ben, cy, dee = (m.int_var(1, 5, name=name) for name in ("ada", "ben", "cy", "dee"))
m.add(sc.all_different([ada, ben, cy, dee]), ada < ben, dee != 3, ben + 2 <= cy, dee > ada, ada >= 3)

print(m.solve().status)
for rule in m.conflict():
    print("  ", rule)
