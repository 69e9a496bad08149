"""The studies. Each runs its jobs on a `Suite` and yields its findings."""

from bench.studies import (
    classical,
    convergence,
    ellipsoids,
    embedding,
    factor_form,
    families,
    frontier,
    gaps,
    mandates,
    objectives,
    own_models,
    reading,
    risk_limits,
    scenarios,
    selection,
)

STUDIES = {
    "families": families.study,
    "ellipsoids": ellipsoids.study,
    "gaps": gaps.study,
    "objectives": objectives.study,
    "risk_limits": risk_limits.study,
    "mandates": mandates.study,
    "scaling": ellipsoids.scaling,
    "convergence": convergence.study,
    "scenarios": scenarios.study,
    "own_models": own_models.study,
    "classical": classical.study,
    "factor_form": factor_form.study,
    "selection": selection.study,
    "embedding": embedding.study,
    "frontier": frontier.study,
    "reading": reading.study,
}
