"""Walking forward: windows, their tasks, the out-of-sample series and its tests."""
