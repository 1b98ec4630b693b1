"""Distributionally robust optimisation with Markovian data: arrays in, frozen results out.

The names in `__all__` are the public interface. Everything else may change.
"""

from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.smoothing import Assumption
from solver_core.analysis import ChainAnalysis, analyse_chain
from solver_core.chains.models import Model
from solver_core.chains.simulation import simulate
from solver_core.chains.trajectories import Trajectories
from solver_core.decisions.backtest_results import Backtest
from solver_core.decisions.backtesting import backtest
from solver_core.decisions.brand_selection import select_brands
from solver_core.decisions.caution import CautionCurve, revenue_against_caution
from solver_core.decisions.constraints import Budget, ConflictError, Constraints, LinearLimit
from solver_core.decisions.losses import Piece, StateLoss
from solver_core.decisions.prescriptor import Decision, choose_candidate, optimise_decision
from solver_core.decisions.selection_results import BrandSelection
from solver_core.errors import InputError
from solver_core.expectation import WorstCase, worst_case_expectation
from solver_core.hypothesis import HypothesisTest, hypothesis_test
from solver_core.notices import Notice
from solver_core.options import Options, Progress
from solver_core.segmentation import Segmentation, segment_customers
from solver_core.warm_up import warm_up

__all__ = [
    "Assumption",
    "Backtest",
    "BrandSelection",
    "Budget",
    "Calibration",
    "CautionCurve",
    "ChainAnalysis",
    "ConflictError",
    "Constraints",
    "Decision",
    "HypothesisTest",
    "InputError",
    "LinearLimit",
    "Model",
    "Notice",
    "Options",
    "Piece",
    "Progress",
    "Segmentation",
    "StateLoss",
    "Trajectories",
    "WorstCase",
    "analyse_chain",
    "backtest",
    "choose_candidate",
    "hypothesis_test",
    "optimise_decision",
    "revenue_against_caution",
    "segment_customers",
    "select_brands",
    "simulate",
    "warm_up",
    "worst_case_expectation",
]
