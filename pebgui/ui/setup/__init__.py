"""Setting a depot up: the Site and Timetable screens, imports, and the new-depot flow."""
