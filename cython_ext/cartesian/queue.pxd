# A binary heap of small integers, earliest first, in which an entry's time can be brought forward.

cdef struct Queue:
    Py_ssize_t size
    Py_ssize_t* entries  # in heap order
    Py_ssize_t* places  # of each entry in `entries`, or -1
    float* times  # of each entry


cdef inline float _time_at(Queue* queue, Py_ssize_t place) noexcept nogil:
    return queue.times[queue.entries[place]]


cdef inline void _put(Queue* queue, Py_ssize_t entry, Py_ssize_t place) noexcept nogil:
    queue.entries[place] = entry
    queue.places[entry] = place


cdef inline void push(Queue* queue, Py_ssize_t entry, float time) noexcept nogil:
    """Queue `entry`. If it is waiting already, it keeps the earlier of its two times."""
    cdef Py_ssize_t place = queue.places[entry]
    if place < 0:
        place = queue.size
        queue.size += 1
    elif queue.times[entry] <= time:
        return
    queue.times[entry] = time
    while place > 0 and _time_at(queue, (place - 1) // 2) > time:
        _put(queue, queue.entries[(place - 1) // 2], place)
        place = (place - 1) // 2
    _put(queue, entry, place)


cdef inline Py_ssize_t pop(Queue* queue) noexcept nogil:
    """Remove the earliest entry, whose time stays in `queue.times`."""
    cdef Py_ssize_t first = queue.entries[0], last = queue.entries[queue.size - 1], place = 0, child = 1
    queue.size -= 1
    while child < queue.size:
        if child + 1 < queue.size and _time_at(queue, child + 1) < _time_at(queue, child):
            child += 1
        if _time_at(queue, child) >= queue.times[last]:
            break
        _put(queue, queue.entries[child], place)
        place, child = child, 2 * child + 1
    _put(queue, last, place)
    queue.places[first] = -1
    return first
