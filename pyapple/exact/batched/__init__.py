"""The batched solver: the convex paths of many folds, with each NumPy call serving all of them.

A fold is a set of row weights w that sum to 1, and a subproblem is one fold at one λ. All folds share the columns Z,
standardised on all rows. A fold's own standard deviations s become penalty factors, so that a subproblem minimises

    Σᵢ wᵢ·loss(yᵢ, zᵢᵀ·b)  +  λ·Σⱼ fⱼ·[α·sⱼ·|bⱼ| + (1 − α)·sⱼ²·bⱼ² / 2].

1. Predict: b starts on the line through its fold's last two solutions (`solver.py`).
2. Correct: with g the score less the ridge term's slope, and σ the signs on the active set A, take Newton steps
   (Z_Aᵀ·C·Z_A + R)·Δ = g_A − λ·α·f·s·σ, where C is the loss's curvature in η and R the ridge term's. A coefficient that
   would cross 0 stops there, and a step that does not lower the objective is halved (`corrector.py`). The steps see
   only a working set of columns, and `systems.py` chooses how their equations are solved.
3. Check: after several λ, one pass over X shows that |gⱼ| ≤ λ·α·fⱼ·sⱼ for every other column (`screening.py`).

A fold whose model grows large, or that stalls, leaves with the points that it has.
"""
