"""A model with three options and 54 states, in which every answer is an exact sum. No sum here uses voi."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy import signal, stats

import voi

OPTIONS = ["usual", "drug", "surgery"]
VALUES = {"p": [0.2, 0.35, 0.5], "q": [0.15, 0.3, 0.45], "rate": [0.5, 1.0, 2.0], "price": [1000.0, 2000.0]}
STATES = pd.DataFrame(product(*VALUES.values()), columns=list(VALUES))
WTP = 20_000

# What each part adds to the QALYs of the three options. Each favours another option; "absent" would swamp the rest.
SUBGROUPS = {None: [0, 0, 0], "young": [0, 0.045, -0.01], "old": [0, -0.03, 0.035], "absent": [3, -2, 0]}
SCENARIOS = {None: [0, 0, 0], "lasts": [0, 0.04, 0], "wanes": [0.02, -0.06, 0], "absent": [-1, -4, 5]}
DOSES = {None: 1, "young": 1, "old": 1.5, "absent": 0.1}
REPEATS = {None: 20, "lasts": 12, "wanes": 8, "absent": 4}  # rows for each state


def model(x, subgroup=None, scenario=None):
    """The costs, the QALYs, and the spend on the drug."""
    spend = DOSES[subgroup] * x["price"]
    costs = {"usual": 3000 + 2000 * x["p"], "drug": 2500 + 2000 * x["q"] + spend, "surgery": 5000 + 300 * x["rate"]}
    qalys = {"usual": 5 - 0.5 * x["p"], "drug": 4.985 - 0.5 * x["q"], "surgery": 5.01 - 0.1 * x["rate"]}
    return pd.DataFrame(costs), pd.DataFrame(qalys) + SUBGROUPS[subgroup] + SCENARIOS[scenario], spend


@dataclass(frozen=True)
class Group:
    """Patients who get one decision. The arrays have a row for each state."""

    share: float
    costs: np.ndarray
    qalys: np.ndarray
    spend: np.ndarray

    def benefit(self, wtp, cut=0):
        return wtp * self.qalys - self.costs + np.outer(cut * self.spend, [0, 1, 0])


@dataclass
class Case:
    """One kind of PSA: `psa` is what voi is given, and the rest is the truth about it."""

    weighted: bool = False
    probabilities: dict = field(default_factory=lambda: {None: 1})
    shares: dict = field(default_factory=lambda: {None: 1})
    scenarios_first: bool = True  # each subgroup is joined from scenarios, and not the other way round
    pooled: bool = False
    less_is_better: bool = False  # the effects are QALYs lost, out of 10
    net_benefits: bool = False
    health_alone: bool = False  # there are no costs, and the thresholds give the effects a value in money
    terms: bool = False  # the parts come before a weight on QALYs and a discount on the first option
    thresholds: tuple = (WTP,)

    @property
    def has_scenarios(self):
        return None not in self.probabilities

    @property
    def has_subgroups(self):
        return None not in self.shares and not self.pooled

    @property
    def has_costs(self):
        return not (self.net_benefits or self.health_alone)

    def weights(self, x):
        return (1 + 2 * (x["p"] == 0.5)) * (1 + (x["rate"] == 0.5)) if self.weighted else pd.Series(1, x.index)

    # What voi is given

    def _part(self, subgroup, scenario):
        x = pd.concat([STATES] * REPEATS[scenario]).sample(frac=1, random_state=REPEATS[scenario], ignore_index=True)
        costs, qalys, _ = model(x, subgroup, scenario)
        if self.health_alone:
            outputs = {"net_benefit": 10 - qalys if self.less_is_better else qalys, "unit": "QALY"}
        elif self.net_benefits:
            outputs = {"net_benefit": costs + WTP * (10 - qalys) if self.less_is_better else WTP * qalys - costs}
        else:
            outputs = {"costs": costs, "effects": 10 - qalys if self.less_is_better else qalys}
        if self.terms:
            outputs["effects"] = outputs["effects"] / 1.25
            outputs["costs"] = costs.assign(**{OPTIONS[0]: costs[OPTIONS[0]] + 0.1 * x["price"]})
        weights = self.weights(x) if self.weighted else None
        return voi.PSA(**outputs, inputs=x, weights=weights, lower_is_better=self.less_is_better)

    @cached_property
    def joined(self):
        def by_scenario(part):
            each = {label: part(label) for label in self.probabilities}
            return each[None] if None in each else voi.PSA.from_scenarios(each, self.probabilities)

        def by_subgroup(part):
            each = {label: part(label) for label in self.shares}
            return each[None] if None in each else voi.PSA.from_subgroups(each, self.shares)

        if self.scenarios_first:
            psa = by_subgroup(lambda subgroup: by_scenario(lambda scenario: self._part(subgroup, scenario)))
        else:
            psa = by_scenario(lambda scenario: by_subgroup(lambda subgroup: self._part(subgroup, scenario)))
        return psa.with_terms(qaly_weight=1.25, discounts={OPTIONS[0]: ("price", 0.1)}) if self.terms else psa

    @cached_property
    def psa(self):
        return self.joined.pooled() if self.pooled else self.joined

    @property
    def wtp(self):
        return None if self.net_benefits else list(self.thresholds)

    @property
    def first_wtp(self):
        return None if self.net_benefits else self.thresholds[0]

    @property
    def spend(self):
        each = {label: DOSES[label] * self.psa.inputs["price"] for label in self.shares}
        return each.get(None, each)

    # The truth

    @cached_property
    def states(self):
        return pd.concat([STATES.assign(scenario=str(label)) for label in self.probabilities], ignore_index=True)

    @cached_property
    def chances(self):
        within = self.weights(STATES) / self.weights(STATES).sum()
        return np.concatenate([probability * within for probability in self.probabilities.values()])

    @cached_property
    def groups(self):
        """Those who get a decision of their own, by name."""
        found = {}
        for label, share in self.shares.items():
            stacked = zip(*(model(STATES, label, scenario) for scenario in self.probabilities), strict=True)
            costs, qalys, spend = map(np.concatenate, stacked)
            if share > 0:
                found[label] = Group(share, 0 * costs if self.health_alone else costs, qalys, spend)
        return {None: everyone(found.values())} if self.pooled else found

    def means(self, group, wtp, cut=0):
        return self.chances @ group.benefit(wtp, cut)

    def value(self, likelihood, cut=0):
        """The value of data at each threshold. `likelihood` has the chance of each result (column) in each state."""
        found = np.zeros(len(self.thresholds))
        for t, wtp in enumerate(self.thresholds):
            for group in self.groups.values():
                after = (likelihood.T * self.chances) @ group.benefit(wtp, cut)
                found[t] += group.share * (after.max(axis=1).sum() - after.sum(axis=0).max())
        return found

    def evpi(self, cut=0):
        return self.value(np.eye(len(self.states)), cut)

    def evppi(self, names):
        return self.value(exactly(self.states, names))

    def shortfalls(self, wtp, cut=0):
        """For each option, the loss from giving it to everyone now."""
        means = [(group.share, self.means(group, wtp, cut)) for group in self.groups.values()]
        return sum(share * (own.max() - own) for share, own in means)

    def best(self, wtp, cut=0):
        """The best option, or each subgroup's if they differ."""
        each = {label: OPTIONS[self.means(group, wtp, cut).argmax()] for label, group in self.groups.items()}
        if len(set(each.values())) == 1:
            return next(iter(each.values()))
        return "; ".join(f"{label}: {option}" for label, option in each.items())

    def against_the_best_rival(self, group, wtp, cut):
        """The drug's best rival, and its ICER."""
        rival = max((0, 2), key=lambda k: self.means(group, wtp)[k])
        cost = self.chances @ (group.costs[:, 1] - cut * group.spend - group.costs[:, rival])
        return OPTIONS[rival], cost / (self.chances @ (group.qalys[:, 1] - group.qalys[:, rival]))

    def break_even(self, group, wtp):
        usual, drug, surgery = self.means(group, wtp)
        return (max(usual, surgery) - drug) / (self.chances @ group.spend)


def everyone(groups):
    """The groups as one, with their average costs and effects."""
    return Group(1, *(sum(one.share * getattr(one, name) for one in groups) for name in ("costs", "qalys", "spend")))


# Likelihoods, with a row for each state and a column for each result. A measurement is summed over a fine grid.


def exactly(states, names):
    return pd.get_dummies(states.groupby(list(names)).ngroup()).to_numpy(float)


def independent(first, *others):
    for other in others:
        first = (first[:, :, None] * other[:, None, :]).reshape(len(first), -1)
    return first


def binomial(n, risk):
    return stats.binom.pmf(np.arange(n + 1), n, np.c_[risk])


def poisson(mean):
    return stats.poisson.pmf(np.arange(100), np.c_[mean])


def _grid(mean, sd, points):
    return np.linspace(np.min(mean - 5 * sd), np.max(mean + 5 * sd), points)


def normal(mean, sd):
    density = stats.norm.pdf(_grid(mean, sd, 300), np.c_[mean], np.c_[sd])
    return density / density.sum(axis=1, keepdims=True)


def differences(first, second, sd):
    """Two arms' differences from a third, when each arm's mean has this standard error."""
    points = list(product(_grid(first, 2 * sd, 60), _grid(second, 2 * sd, 60)))
    noise = stats.multivariate_normal(cov=sd**2 * np.array([[2, 1], [1, 2]]))
    density = noise.pdf(np.array(points) - np.c_[first, second][:, None])
    return density / density.sum(axis=1, keepdims=True)


def diagnoses(n, prevalence, sensitivity, specificity):
    each = [
        stats.binom.pmf(ill, n, prevalence) * independent(binomial(ill, sensitivity), binomial(n - ill, specificity))
        for ill in range(n + 1)
    ]
    return np.hstack(each)


def deaths_and_time(n, hazard, follow_up, steps=12):
    """The deaths among n people, and the steps of time that they lived in all."""
    found = {}
    for rate in set(hazard):
        alive = np.exp(-rate * np.linspace(0, follow_up, steps + 1))
        person = np.array([[*np.zeros(steps), alive[-1]], [*-np.diff(alive), 0]])
        table = np.ones((1, 1))
        for _ in range(n):
            table = signal.convolve2d(table, person)
        found[rate] = table.ravel()
    return np.array([found[rate] for rate in hazard])
