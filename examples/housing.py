"""Plan five years of houses and shelter on a budget, guided by a cheap model.

There are 31¹⁰ plans, far too many to list. The simulator is a random waiting list, and the cheap
model is its fluid approximation: quick, smooth and somewhat wrong. From the command line this is
`gmrf run housing --low-fidelity --crn --max-replications 1500 --seed 1`.
"""

import gmrf

if __name__ == "__main__":
    problem = gmrf.problems.get("housing")
    result = gmrf.minimize(
        problem.simulate,
        problem.bounds,
        vectorized=True,
        constraint=problem.constraint,
        low_fidelity=problem.low_fidelity,
        crn=True,
        max_replications=1500,
        rng=1,
    )
    print(result)
    print("houses to build each year: ", *result.x[:5])
    print("shelter places each year:  ", *result.x[5:])
    print(f"true mean {problem.mean(result.x):.3f}; the best known is {problem.optimum:.3f}")
