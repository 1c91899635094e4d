# A binary heap of nodes by time, which grows as needed.

from libc.stdlib cimport realloc


cdef struct Entry:
    float time
    Py_ssize_t node


cdef struct Heap:
    Entry* entries  # the owner frees them
    Py_ssize_t size
    Py_ssize_t capacity
    bint out_of_memory


cdef inline void push(Heap* heap, float time, Py_ssize_t node) noexcept nogil:
    cdef Py_ssize_t place = heap.size
    cdef Entry* grown
    if heap.size == heap.capacity:
        grown = <Entry*>realloc(heap.entries, (2 * heap.capacity + 1024) * sizeof(Entry))
        if grown == NULL:
            heap.out_of_memory = True
            return
        heap.entries, heap.capacity = grown, 2 * heap.capacity + 1024
    while place > 0 and heap.entries[(place - 1) // 2].time > time:
        heap.entries[place] = heap.entries[(place - 1) // 2]
        place = (place - 1) // 2
    heap.entries[place] = Entry(time, node)
    heap.size += 1


cdef inline Entry pop(Heap* heap) noexcept nogil:
    cdef Entry earliest = heap.entries[0], last = heap.entries[heap.size - 1]
    cdef Py_ssize_t place = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        if child + 1 < heap.size and heap.entries[child + 1].time < heap.entries[child].time:
            child += 1
        if last.time <= heap.entries[child].time:
            break
        heap.entries[place] = heap.entries[child]
        place, child = child, 2 * child + 1
    heap.entries[place] = last
    return earliest
