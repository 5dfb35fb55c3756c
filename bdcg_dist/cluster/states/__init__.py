"""States that stay on the actors between maps: the driver's side, the worker's side, and where each state lives."""

from bdcg_dist.cluster.states.actor_states import ActorStates

__all__ = ["ActorStates"]
