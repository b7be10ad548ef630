"""`bpy.ops.likeness.*`: gather input, call a task, report. Tasks are imported when first run."""
