"""The former name of `cluster.states`."""

from bdcg_dist.cluster.states import ActorStates as Residents

__all__ = ["Residents"]
