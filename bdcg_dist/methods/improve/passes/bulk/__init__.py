"""Plans for shards with too many rolls to place one by one."""
