from gridclear.energy.cost_impact.kinds import COST_IMPACT as COST_IMPACT
