"""What a caller asks of every reader."""

from dataclasses import dataclass

from gictorch.errors import ImageError, Notify, warn


@dataclass(frozen=True)
class Reading:
    frame: int | None = None
    keep_metadata: bool = False
    stretch: bool = False
    notify: Notify = warn

    def frame_among(self, count: int) -> int:
        if self.frame is None and count > 1:
            raise ImageError(
                f"an animation or multi-page file of {count} frames; pick one with --frame N"
            )
        if self.frame is not None and not 0 <= self.frame < count:
            raise ImageError(f"there is no frame {self.frame}: frames run from 0 to {count - 1}")
        return self.frame or 0
