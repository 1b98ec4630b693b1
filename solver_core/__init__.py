"""Distributionally robust optimisation with Markovian data: arrays in, frozen results out.

The names in `__all__` are the public interface. Everything else may change.
"""

from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.smoothing import Assumption
from solver_core.backtesting.replay import backtest
from solver_core.backtesting.results import Backtest
from solver_core.chains.models import Model
from solver_core.chains.simulation import simulate
from solver_core.chains.trajectories import Trajectories
from solver_core.decisions.limits import ConflictError, LinearLimit
from solver_core.diagnostics.analysis import ChainAnalysis, analyse_chain
from solver_core.errors import InputError
from solver_core.expectation.solve import WorstCase, worst_case_expectation
from solver_core.hypothesis_testing.likelihood_ratio import HypothesisTest, hypothesis_test
from solver_core.notices import Notice
from solver_core.options import Options, Progress
from solver_core.prescription.losses import Piece, StateLoss
from solver_core.prescription.solve import Decision, choose_candidate, optimise_decision
from solver_core.review.answer.results import RangeReview, StoreReview
from solver_core.review.answer.solve import review_range
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.store.category import Category
from solver_core.review.store.solve import review_store
from solver_core.segmentation.clustering import Segmentation, segment_customers
from solver_core.selection.caution import CautionCurve, revenue_against_caution
from solver_core.selection.results import BrandSelection
from solver_core.selection.rules import Budget, Constraints
from solver_core.selection.solve import select_brands
from solver_core.warm_up import warm_up

__all__ = [
    "Assumption",
    "Backtest",
    "BrandSelection",
    "Budget",
    "Calibration",
    "Category",
    "CautionCurve",
    "ChainAnalysis",
    "ConflictError",
    "Constraints",
    "Correction",
    "Decision",
    "HypothesisTest",
    "InputError",
    "LinearLimit",
    "Model",
    "Notice",
    "Options",
    "Piece",
    "Progress",
    "RangeReview",
    "Segmentation",
    "StateLoss",
    "StoreReview",
    "Trajectories",
    "WorstCase",
    "analyse_chain",
    "backtest",
    "choose_candidate",
    "hypothesis_test",
    "optimise_decision",
    "revenue_against_caution",
    "review_range",
    "review_store",
    "segment_customers",
    "select_brands",
    "simulate",
    "warm_up",
    "worst_case_expectation",
]
