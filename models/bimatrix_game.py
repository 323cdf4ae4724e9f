"""The Nash equilibrium of a bimatrix game with the greatest total payoff, which is 75/14.

A strategy's regret is how far it falls short of the player's payoff. In equilibrium no regret is
negative, and only strategies without regret are played. This game has no pure equilibrium.
"""

import pyomo.environ as pyo

# PAYOFFS[player][own strategy][the other's strategy]
PAYOFFS = {
    "row": [[3, 0, 5], [1, 4, 0], [2, 3, 2]],
    "column": [[1, 4, 0], [5, 0, 2], [0, 2, 4]],
}
OTHER = {"row": "column", "column": "row"}
STRATEGIES = range(3)

model = pyo.ConcreteModel("Bimatrix game")
model.play = pyo.Var(list(PAYOFFS), STRATEGIES, domain=pyo.NonNegativeReals)
model.payoff = pyo.Var(list(PAYOFFS))
model.mixed = pyo.Constraint(list(PAYOFFS), rule=lambda m, player: sum(m.play[player, :]) == 1)
model.best_reply = pyo.Constraint(list(PAYOFFS), STRATEGIES)
model.complementary = pyo.Constraint(list(PAYOFFS), STRATEGIES)
for player, table in PAYOFFS.items():
    for s in STRATEGIES:
        earned = sum(table[s][t] * model.play[OTHER[player], t] for t in STRATEGIES)
        regret = model.payoff[player] - earned
        model.best_reply[player, s] = regret >= 0
        model.complementary[player, s] = model.play[player, s] * regret == 0
model.welfare = pyo.Objective(expr=sum(model.payoff.values()), sense=pyo.maximize)
