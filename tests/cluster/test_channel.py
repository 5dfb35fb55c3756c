import socket
import threading
from queue import SimpleQueue

from bdcg_dist.cluster.channel import Channel, Message


def test_messages_of_any_size_arrive_whole_and_in_order():
    sizes = [0, 1, 2**18 - 1, 2**18, 5 * 2**20, *range(300)]
    sent = [Message("done", -2, 2**40 + size, "Straße\n" * (size % 3), 0.25, b"\x07" * size) for size in sizes]
    inbox, has_ended, (one, other) = SimpleQueue(), threading.Event(), socket.socketpair()
    sender, receiver = Channel(one, print, lambda: None), Channel(other, inbox.put, has_ended.set)
    sender.open()
    receiver.open()
    for message in sent:
        sender.send(message)
    assert [inbox.get(timeout=30) for _ in sent] == sent
    assert [Message.from_bytes(message.to_bytes()) for message in sent] == sent
    sender.close()
    assert has_ended.wait(30)
    receiver.close()
