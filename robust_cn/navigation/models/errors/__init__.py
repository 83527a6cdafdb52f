"""Every error that has states. To estimate another, declare it and add it to its file's ERRORS."""

from robust_cn.navigation.models.errors import fixes, heading, leaders, ranging, velocity

ERRORS = (*heading.ERRORS, *velocity.ERRORS, *ranging.ERRORS, *leaders.ERRORS, *fixes.ERRORS)
