from .point import Goal, Point
from .workspace import Workspace

class Minimiser:
    space: Workspace
    has_costly_loss: bool
    def descend(self, start: Point, goal: Goal, limit: int) -> Point: ...
    def follow(
        self, start: Point, goals: list[Goal], limit: int, max_features: int, pooled: bool = False
    ) -> list[Point]: ...
    def challenge(
        self, start: Point, incumbents: list[Point], goals: list[Goal], limit: int, spacing: int
    ) -> list[Point]: ...
    def exchanged(self, point: Point, goal: Goal, count: int) -> list[Point]: ...
