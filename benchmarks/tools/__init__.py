"""The timed tools. Each module has `solve(folder, **options)`, and imports all that it needs at its top."""
