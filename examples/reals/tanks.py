"""A mixed design: the cheapest three tanks, each of another stock plate, that together hold 30 cubic metres."""

import math

import secateur as sc

thickness = sc.array([4, 6, 8, 12])  # millimetres
price = sc.array([21.0, 29.5, 37.0, 54.5])  # for a square metre

m = sc.Model()
plate = m.int_var(0, 3, shape=3, name="plate")
is_braced = m.bool_var(shape=3, name="is_braced")
radius = m.real_var(0.5, 1.5, shape=3, name="radius")
height = m.real_var(1, 4, shape=3, name="height")

m.add(sc.all_different(plate), sc.increasing(plate))
m.add((math.pi * radius**2 * height).sum() >= 30)
for i in range(3):
    # The wall has to bear the pressure at the bottom, and a tall tank needs bracing.
    m.add(2.5 * radius[i] * height[i] <= thickness[plate[i]])
    m.add((height[i] > 2 * radius[i]).implies(is_braced[i]))

area = 2 * math.pi * radius * (radius + height)
m.minimize(sc.sum(price[plate[i]] * area[i] + 60 * is_braced[i] for i in range(3)))

result = m.solve(eps=1e-6)
print(f"{result.status}: the least cost lies between {result.bound:.3f} and {result.objective:.3f}")
for i in range(3):
    size = f"radius {result[radius[i]]:.3f} m, height {result[height[i]]:.3f} m"
    print(f"{result[thickness[plate[i]]]} mm plate, {size}{', braced' * result[is_braced[i]]}")
