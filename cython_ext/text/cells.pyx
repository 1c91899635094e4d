"""Splits the ordinary rows of a large table into cells, and leaves the odd rows to the caller."""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

import numpy as np


cdef struct Span:
    uint32_t start
    uint32_t length


cdef struct Slot:
    uint64_t key
    uint32_t start
    uint32_t number  # from 1, since 0 marks a free slot


cdef class Column:
    """Numbers a column's distinct texts as they appear, in a hash table with linear probing."""

    cdef list texts
    cdef object storage
    cdef Slot* slots
    cdef uint32_t mask

    def __cinit__(self):
        self.texts = []
        self.resize(64)

    cdef int resize(self, uint32_t size) except -1:
        cdef uint64_t[::1] memory = np.zeros(size * (sizeof(Slot) // 8), np.uint64)
        cdef Slot* slots = <Slot*>&memory[0]
        cdef uint32_t old, new
        for old in range(self.mask + 1 if self.slots else 0):
            if self.slots[old].number:
                new = mixed(self.slots[old].key) & (size - 1)
                while slots[new].number:
                    new = (new + 1) & (size - 1)
                slots[new] = self.slots[old]
        self.storage, self.slots, self.mask = memory, slots, size - 1
        return 0

    cdef int32_t code(self, const char* text, Span cell) except -1:
        cdef uint64_t key = key_of(text + cell.start, cell.length)
        cdef uint32_t place = mixed(key) & self.mask, number
        while self.slots[place].number:
            if self.slots[place].key == key and (
                cell.length <= 8 or memcmp(text + self.slots[place].start, text + cell.start, cell.length) == 0
            ):
                return self.slots[place].number - 1
            place = (place + 1) & self.mask
        self.texts.append(PyUnicode_DecodeUTF8(text + cell.start, cell.length, NULL))
        number = len(self.texts)
        self.slots[place] = Slot(key, cell.start, number)
        if 2 * number > self.mask:
            self.resize(4 * (self.mask + 1))
        return number - 1


cdef inline uint64_t mixed(uint64_t word) noexcept:
    word = (word ^ (word >> 32)) * 0x9E3779B97F4A7C15ULL
    return word ^ (word >> 32)


cdef inline uint64_t key_of(const char* cell, uint32_t length) noexcept:
    """Up to eight bytes are their own key. More give a hash, the length, and a zero byte, which no text has."""
    cdef uint64_t key = 0, word
    cdef uint32_t at
    if length <= 8:
        for at in range(length):
            key = key << 8 | <unsigned char>cell[at]
        return key
    for at in range(0, length, 8):
        memcpy(&word, cell + min(at, length - 8), 8)
        key = mixed(key ^ word)
    return key << 32 | <uint64_t>length << 8


cdef inline bint is_gap(char letter, char separator) noexcept:
    return letter == c' ' or (letter == c'\t' and separator == c' ')


cdef bint is_empty(const char* text, uint32_t at, uint32_t end) noexcept:
    """Whether a line is blank, or a spreadsheet's row of bare separators."""
    while at < end and text[at] in b" \t,;|":
        at += 1
    return at == end


cdef bint split(const char* text, uint32_t at, uint32_t end, char separator, Span* cells, int width) noexcept:
    """Whether the line has `width` cells, with quotes only around whole cells and nothing but separators after."""
    cdef int place
    cdef bint is_quoted
    for place in range(width):
        while at < end and is_gap(text[at], separator):
            at += 1
        if at > end or (at == end and separator == c' '):
            return False
        is_quoted = at < end and text[at] == c'"'
        at += is_quoted
        cells[place].start = at
        while at < end and text[at] != c'"' and (is_quoted or text[at] != separator):
            # Python parts words at tabs, and at many other kinds of space.
            if separator == c' ' and not c' ' <= text[at] <= c'~':
                if is_quoted or text[at] != c'\t':
                    return False
                break
            at += 1
        cells[place].length = at - cells[place].start
        at += is_quoted
        if at > end or (at < end and text[at] != separator and not (text[at] == c'\t' and separator == c' ')):
            return False
        at += 1
    while at < end and (text[at] == separator or is_gap(text[at], separator)):
        at += 1
    return at >= end


cdef Py_ssize_t n_lines(const char* text, Py_ssize_t length) noexcept:
    cdef Py_ssize_t count = 1, at
    for at in range(length):
        count += text[at] == c'\n'
    return count


def split_plain_rows(str content, int first_line, str separator, int width, int run_on):
    """The rows from `first_line`, in a text of under 4 GB with no zero bytes and no line of 16 MB.

    Returns each column's distinct texts, the rows' numbers among them with shape (column, row), the rows' lines,
    and the other lines with their numbers. Those are comments, odd rows, and the `run_on` lines after an
    unclosed quote.
    """
    cdef Py_ssize_t length
    cdef const char* text = PyUnicode_AsUTF8AndSize(content, &length)
    cdef const char* found
    cdef char mark = ord(separator)
    cdef uint32_t start = 0, end
    cdef int line = 0, count = 0, unsure = 0, place
    cdef int capacity = min(n_lines(text, length), length // width + 1)
    cdef int32_t[:, ::1] codes = np.empty((width + 1, capacity), np.int32)
    cdef uint32_t[::1] memory = np.empty(2 * width, np.uint32)
    cdef Span* cells = <Span*>&memory[0]
    cdef list columns = [Column() for _ in range(width)], others = []
    while start < length:
        found = <const char*>memchr(text + start, c'\n', length - start)
        end = found - text if found else length
        line += 1
        if line < first_line or start == end or (not unsure and is_empty(text, start, end)):
            pass
        elif not unsure and split(text, start, end, mark, cells, width) and text[cells[0].start] != c'#':
            for place in range(width):
                codes[place, count] = (<Column>columns[place]).code(text, cells[place])
            codes[width, count] = line
            count += 1
        elif (odd := PyUnicode_DecodeUTF8(text + start, end - start, NULL)).strip():
            others.append((line, odd))
            unsure = run_on if odd.count('"') % 2 else max(unsure - 1, 0)
        start = end + 1
    rows = np.asarray(codes)[:, :count]
    return [(<Column>column).texts for column in columns], rows[:width], rows[width], others
