"""What people see and keep: tables, figures, the report, ParaView files and the archive."""
