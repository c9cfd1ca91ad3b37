"""The convex subproblem, and an interior-point method that uses its structure.

    minimise    c·y + ½ yᵀHy + Σ ½ ρⱼ|uⱼ - ūⱼ|² + Σ (over e⁺ + under e⁻)
    subject to  A y + Σ Gⱼ(sⱼ, uⱼ) - e⁺ + e⁻ = b,   lower ≤ y ≤ upper,   |uⱼ| ≤ sⱼ ≤ 1,   e ≥ 0,
                Pⱼ(sⱼ, uⱼ) ≤ 0

H has a block for each encounter, and each Gⱼ touches the rows of one leg. So every unknown is eliminated
cheaply, and Mehrotra's predictor-corrector steps need only a small banded system in the multipliers.
"""

from lgaframe_plugins.scp.interior.method import COLD, solve
from lgaframe_plugins.scp.interior.program import Iterate, Program

__all__ = ["COLD", "Iterate", "Program", "solve"]
