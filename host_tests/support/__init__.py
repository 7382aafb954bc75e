"""What several test files share."""

import pytest

# So that a failed assertion in one of these shows its values, as it does in a test.
pytest.register_assert_rewrite(
    "support.commands", "support.real_mains", "support.recording_files", "support.scope"
)
