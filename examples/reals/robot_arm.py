"""Every way for an arm with a turning base, a shoulder and an elbow to reach a point."""

import math

import secateur as sc

upper_arm, forearm = 0.6, 0.5
target = (0.5, 0.3, 0.4)

m = sc.Model()
base, shoulder, elbow = joints = m.real_var(-math.pi, math.pi, shape=3, name="joint")
reach = upper_arm * sc.cos(shoulder) + forearm * sc.cos(shoulder + elbow)
height = upper_arm * sc.sin(shoulder) + forearm * sc.sin(shoulder + elbow)
m.add(reach * sc.cos(base) == target[0], reach * sc.sin(base) == target[1], height == target[2])

poses = m.roots()
assert poses.complete and poses.certified.all()
print(f"there are exactly {len(poses)} poses, in degrees:")
for pose in poses:
    print(*(f"{math.degrees(angle.mid):9.3f}" for angle in pose[joints]))
