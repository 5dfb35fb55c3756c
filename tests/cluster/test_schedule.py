from bdcg_dist.cluster.schedule import Schedule


def test_workers_that_die_together_count_once_against_a_task():
    schedule = Schedule(1)
    for task_id in range(8):
        schedule.issue(task_id)
        deaths = schedule.blame(task_id)
        schedule.take_back(task_id)
    assert deaths == 1
