"""A kernel refuses arrays of the wrong shape, rather than read a part of them or beyond them."""

import numpy as np
import pytest

import thbm
from thbm._kernels import kernels
from thbm._methods.method import fit_stack
from thbm._methods.operating import patterns
from thbm._methods.registry import METHODS
from thbm._methods.thbm.records import MODE_FIT
from thbm._runtime.streams import open_job

ONE, TWO = np.ones((1, 7)), np.ones((2, 7))
ROOM_FOR_ONE = np.zeros(1, MODE_FIT), np.empty((1, 8))
PRIOR = {"shares": [1] * 5, "caught": [1] * 3, "missed": [1] * 3, "most_unseen": np.inf}


def sampler(counts=ONE[0], shape=(12, 4096), thinning=1):
    kernels().sample_posterior(counts, PRIOR, thinning, np.empty(shape), open_job(0), 0)


def any_modes(**wrong):
    right = {"counts": np.ones((1, 15)), "patterns": patterns(4), "weights": np.ones(8)}
    right |= {"fits": np.zeros(1, MODE_FIT), "parameters": np.empty((1, 12))}
    kernels().fit_any_modes(*(right | wrong).values(), open_job(0))


def any_sampler(**wrong):
    right = {"counts": np.ones(15), "patterns": patterns(4), "weights": np.ones(8)}
    right |= {"outcomes": np.ones((4, 2)), "most_unseen": np.inf, "thinning": 1}
    right |= {"draws": np.empty((13, 4096))}
    kernels().sample_any_posterior(*(right | wrong).values(), open_job(0), 0)


def regressions(**wrong):
    right = {"counts": np.ones((2, 15)), "patterns": patterns(4), "extras": np.ones((0, 16))}
    right |= {"terms": np.array([3]), "models": np.ones((1, 1, 1), np.uint8)}
    right |= {"fits": np.zeros((2, 1), "f8,f8,i8"), "details": None}
    kernels().fit_loglinear(*(right | wrong).values(), open_job(0))


def ensemble(counts=ONE[0], shape=(1, 512), spreads=3, **wrong):
    priors = thbm.Shrinkage()._settings(ONE[0]).priors | {"spread_count": spreads}
    right = {"priors": priors, "independent": 0, "most_people": np.inf, "most_thinning": 1}
    options = right | {"draws": (256, 256)} | wrong
    kernels().fit_ensemble(counts, options, np.empty(shape), None, open_job(0))


def latent_sampler(**wrong):
    right = {"counts": np.ones(15), "patterns": patterns(4), "classes": 3}
    return kernels().LatentClassSampler(*(right | wrong).values(), np.inf, open_job(0), 0)


@pytest.mark.parametrize("cells", [6, 9])
@pytest.mark.parametrize("name", METHODS)
def test_no_method_fits_a_part_of_a_row(name, cells):
    with pytest.raises(ValueError, match=r"expected|size|shape"):
        fit_stack(METHODS[name], np.ones((1, cells)), open_job(0))


CALLS = {
    "15 cells": lambda k, job: k.fit_modes(np.ones((1, 15)), *ROOM_FOR_ONE, job),
    "too few fits": lambda k, job: k.fit_modes(TWO, *ROOM_FOR_ONE, job),
    "no such class": lambda k, job: k.fit_tbm(ONE, 5, *ROOM_FOR_ONE, job),
    "too few maxima": lambda k, job: k.fit_unpenalised(ONE, *np.empty((2, 1, 2)), job),
    "a short trace": lambda k, job: thbm.MCEM()._run(ONE, np.empty(3), job),
    "no unseen cell": lambda k, job: k.invert(ONE, True, np.empty((1, 8))),
    "too few parameters": lambda k, job: k.invert(np.ones((1, 8)), True, np.empty((1, 7))),
    "too few weights": lambda k, job: k.resample(ONE[0], 9, np.empty((1, 7)), job),
    "a short row": lambda k, job: k.mtb_log_likelihood(np.ones(3), 1),
    "patterns of no table": lambda k, job: any_modes(patterns=np.arange(1, 15)),
    "a pattern too long": lambda k, job: any_modes(patterns=np.arange(2, 17)),
    "too few classes": lambda k, job: any_modes(weights=np.ones(7)),
    "another table": lambda k, job: any_modes(counts=ONE),
    "no room for parameters": lambda k, job: any_modes(parameters=np.empty((1, 11))),
    "too few priors": lambda k, job: any_sampler(outcomes=np.ones((3, 2))),
    "too few chains": lambda k, job: any_sampler(draws=np.empty((13, 16))),
    "a term of no lists": lambda k, job: regressions(terms=np.array([16])),
    "too few flags": lambda k, job: regressions(models=np.ones((1, 1, 0), np.uint8)),
    "models for other tables": lambda k, job: regressions(models=np.ones((3, 1, 1), np.uint8)),
    "too few regressions": lambda k, job: regressions(fits=np.zeros((1, 1), "f8,f8,i8")),
    "a short column": lambda k, job: regressions(extras=np.ones((1, 15))),
    "no room for details": lambda k, job: regressions(details=np.ones((2, 1))),
    "counts of other lists": lambda k, job: latent_sampler(counts=ONE[0]),
    "nobody in any class": lambda k, job: latent_sampler(counts=np.zeros(15)),
    "too many classes": lambda k, job: latent_sampler(classes=51),
    "no steps": lambda k, job: latent_sampler().limit_leapfrog_steps(0),
    "too few values": lambda k, job: latent_sampler().run(1, np.empty((3, 1, 32))),
    "too few mixtures": lambda k, job: latent_sampler().run(1, np.empty((4, 1, 16))),
    "too few statuses": lambda k, job: k.screen_stack(
        TWO, patterns(3), np.zeros(2, np.int64), np.zeros(1, np.int64)
    ),
    "an ensemble of no table": lambda k, job: ensemble(counts=np.ones(6)),
    "an ensemble of one list": lambda k, job: ensemble(counts=np.array([0, 5.0, 0])),
    "no room for the draws": lambda k, job: ensemble(shape=(1, 511)),
    "no rows for the draws": lambda k, job: ensemble(shape=(0, 512)),
    "a half of fewer than none": lambda k, job: ensemble(draws=(513, -1)),
    "too many spreads": lambda k, job: ensemble(spreads=5),
    "a bound below the people": lambda k, job: ensemble(most_people=6),
    "a THBM beside a design": lambda k, job: ensemble(independent=1),
    "too few pairs": lambda k, job: k.count_meetings(ONE[0], np.empty((2, 2))),
    "half a meeting": lambda k, job: k.pair_to_merge(np.ones((3, 1))),
    "no draws to average": lambda k, job: k.middle_tenth(np.empty(0)),
    "no draws to guard": lambda k, job: k.thbm_weight(np.ones(3), np.empty(0)),
    "a short table": lambda k, job: sampler(counts=np.ones(3)),
    "part of a vector of walkers": lambda k, job: sampler(shape=(12, 4136)),
    "no room to warm up": lambda k, job: sampler(shape=(12, 128)),
    "no room for N": lambda k, job: sampler(shape=(11, 4096)),
    "no thinning": lambda k, job: sampler(thinning=0),
    "chains too short to split": lambda k, job: k.diagnose(np.ones((1, 3, 32)), 0),
    "too many chains": lambda k, job: k.diagnose(np.ones((1, 8, 2048)), 0),
}


@pytest.mark.parametrize("name", CALLS)
def test_each_entry_checks_its_arrays(name):
    with pytest.raises(ValueError, match="expected"):
        CALLS[name](kernels(), open_job(0))
