"""How far SkillQueue's approximations of each class's mean wait are from simulation, on random systems."""

import numpy as np
from harness import report

import queuekit as qk

METHODS = ("blended", "residual", "interpolation")
SYSTEMS_OF_EACH_KIND = 20
PRECISION = 0.03  # A class counts if its simulated 95% interval is within this share of its mean wait.
SHAPES = [
    lambda mean: qk.Deterministic(value=mean),
    lambda mean: qk.Uniform(low=0, high=2 * mean),
    lambda mean: qk.Erlang(k=2, mean=mean),
    lambda mean: qk.Lognormal(mean=mean, scv=0.5),
    lambda mean: qk.Lognormal(mean=mean, scv=2),
    lambda mean: qk.Lognormal(mean=mean, scv=4),
    lambda mean: qk.from_moments(mean=mean, scv=3),
]


def random_system(rng, mixed, narrow):
    """With `narrow`, some subset of the servers has at least 1.15 times the load of the whole."""
    while True:
        classes, entries = rng.integers(2, 6), rng.integers(2, 7)
        able = rng.random((entries, classes)) < 0.5
        if not (able.any(axis=0).all() and able.any(axis=1).all()) or able.all():
            continue
        shapes = rng.integers(len(SHAPES), size=entries if mixed else 1)
        if mixed and len(set(shapes)) == 1:
            continue
        servers = [
            qk.Server(
                name,
                service=SHAPES[shape](2 ** rng.uniform(-1.25, 1.25)),
                skills=np.flatnonzero(skills),
                count=rng.choice([1, 1, 1, 2, 4]),
            )
            for name, (skills, shape) in enumerate(zip(able, np.resize(shapes, entries)))
        ]
        mix = rng.uniform(0.2, 1, classes)
        model = qk.SkillQueue(arrival_rates=dict(enumerate(mix)), servers=servers)
        excess = model.bottleneck.load / model.load
        if excess > 1.15 if narrow else excess < 1 + 1e-9:
            rates = mix * rng.uniform(0.3, 0.9) / model.bottleneck.load
            return model.replace(arrival_rates=dict(enumerate(rates)))


def simulated_waits(model, seed):
    result = model.simulate(jobs=600_000, replications=20, seed=seed)
    return {name: part.mean_wait for name, part in result.by_class.items()}


def main():
    rng, table, classes, noise = np.random.default_rng(1), {}, 0, []
    for mixed in (False, True):
        for narrow in (False, True):
            kind = f"{'mixed shapes' if mixed else 'one shape'}, {'a subset' if narrow else 'all'} saturating"
            table[kind] = []
            for seed in range(SYSTEMS_OF_EACH_KIND):
                model = random_system(rng, mixed, narrow)
                guesses = [model.approximate(method).by_class for method in METHODS]
                for name, wait in simulated_waits(model, seed).items():
                    classes += 1
                    if wait.half_width < PRECISION * wait.mean:
                        table[kind].append([abs(guess[name].mean_wait / wait.mean - 1) for guess in guesses])
                        noise.append(wait.standard_error / wait.mean)
    table["all"] = [row for rows in table.values() for row in rows]
    print(f"{len(noise)} of {classes} classes count; their mean standard error is {np.mean(noise):.1%}.")
    print(f"{'mean (worst) relative error':40}{'classes':>8}", *(f"{method:>18}" for method in METHODS))
    for kind, rows in table.items():
        cells = (f"{errors.mean():.1%} ({errors.max():.0%})" for errors in np.transpose(rows))
        print(f"{kind:40}{len(rows):8}", *(f"{cell:>18}" for cell in cells))
    blended, residual, _ = np.mean(table["all"], axis=0)
    report(
        "Mean error of blended over that of residual",
        f"{blended / residual:.2f}",
        "at most 0.5",
        blended <= residual / 2,
    )


if __name__ == "__main__":
    main()
