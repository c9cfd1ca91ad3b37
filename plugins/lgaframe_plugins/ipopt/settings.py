"""This module sets IPOPT's options, which are the same through CasADi and through pygmo."""

from typing import TypeAlias

from lgaframe.optimize.transcription.udp import SimsFlanagan

Settings: TypeAlias = dict[str, str | int | float]
ELASTIC_ITERATIONS = 80


def polishing(udp: SimsFlanagan, max_iterations: int, tolerance: float, near: bool) -> Settings:
    """Return the options for a solve to convergence.

    A small first barrier keeps a guess that is `near` its optimum there.
    """
    # Near an optimum the linear systems are tame, so the simplest ordering serves, and refining on demand.
    quicker: Settings = {"mumps_pivot_order": 0, "min_refinement_steps": 0} if near else {}
    return (
        _common(udp)
        | quicker
        | {
            "max_iter": max_iterations,
            "mu_init": 1e-6 if near else 1e-4,
            "slack_bound_push": 1e-3 if near else 1e-2,
            "tol": tolerance,
            "acceptable_tol": 100 * tolerance,
            "constr_viol_tol": udp.c_tol / 10,
            "acceptable_constr_viol_tol": udp.c_tol / 10,
        }
    )


def approaching(udp: SimsFlanagan, max_iterations: int) -> Settings:
    """Return the options for the elastic form, whose optimum is only a guess."""
    return _common(udp) | {
        "max_iter": min(max_iterations, ELASTIC_ITERATIONS),
        "mu_init": 1e-2,
        "slack_bound_push": 1e-2,
        "tol": 1e-2,
        "compl_inf_tol": 1e-2,
        "constr_viol_tol": 1e-3,
    }


def _common(udp: SimsFlanagan) -> Settings:
    return {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",  # or an ipopt.opt in the working folder would change the results
        "hessian_approximation": "exact" if udp.has_hessians() else "limited-memory",
        "nlp_scaling_method": "none",  # the rows are already in km/s
        "bound_relax_factor": 1e-10,  # keeps the dates well within a second of their limits
        "bound_push": 1e-6,
        "bound_frac": 1e-6,
        "bound_mult_init_method": "mu-based",
        # A steep fall in the barrier, or a free rise in the defects, throws the dates far off.
        "mu_superlinear_decrease_power": 1.1,
        "theta_max_fact": 1.0,
    }
