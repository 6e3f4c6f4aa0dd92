"""gdb support for ported code. Load it with `source`; docs/runtime.md says what it does."""

import re

import gdb
from gdb.FrameDecorator import FrameDecorator

FAT = "cyc_fat"
TAG = "cyc_tag_"
LONGEST_STRING = 200


def spelling_of(type):
    """The element of a fat pointer, from the name of its typedef. Bytes where no typedef says."""
    while type.code == gdb.TYPE_CODE_TYPEDEF:
        name = type.unqualified().name or ""
        if name.startswith(FAT + "_"):
            return re.sub(r"_([0-9a-f]{2})", lambda found: chr(int(found.group(1), 16)), name[len(FAT) + 1 :])
        type = type.target()
    return "unsigned char"


class Fat:
    def __init__(self, value, spelling=None):
        self.spelling = spelling or spelling_of(value.type)
        self.value = value
        self.address, self.base, self.size = (int(value[name]) for name in ("cur", "base", "size"))
        self.element = self.look_up(self.spelling)
        self.width = max(self.element.sizeof, 1)

    def look_up(self, spelling):
        if spelling.endswith("?"):
            return self.value.type.strip_typedefs()
        if spelling.endswith("*"):
            return self.look_up(spelling[:-1].strip()).pointer()
        try:
            return gdb.parse_and_eval("(%s *)0" % spelling).type.target()
        except gdb.error:
            return gdb.lookup_type("unsigned char")

    def pointer(self):
        return self.value["cur"].cast(self.element.pointer())

    def is_bounded(self):
        return self.size < 1 << 63

    def indices(self):
        first = -((self.address - self.base) // self.width)
        return range(first, (self.base + self.size - self.address) // self.width)

    def text(self):
        room = self.base + self.size - self.address if self.address >= self.base else 0
        if self.spelling != "char" or room <= 0:
            return ""
        if not self.is_bounded():
            return " " + self.pointer().format_string(address=False)
        try:
            found = bytes(gdb.selected_inferior().read_memory(self.address, min(room, LONGEST_STRING)))
        except gdb.MemoryError:
            return " <unreadable>"
        shown = repr(found.split(b"\0")[0] + b"\"'")[2:-4].replace("\\'", "'").replace('"', '\\"')
        return ' "%s"%s' % (shown, "" if b"\0" in found or room <= LONGEST_STRING else "...")

    def to_string(self):
        if not self.address:
            return "NULL"
        indices = self.indices()
        bounds = "[%d..%d)" % (indices.start, indices.stop) if self.is_bounded() else "unbounded"
        return "(%s ?) %#x%s %s" % (self.spelling, self.address, self.text(), bounds)


class FatPrinter:
    """gdb looks for optional methods by name, so a printer has only this one."""

    def __init__(self, value):
        self.to_string = Fat(value).to_string


class TaggedPrinter:
    """A tagged union is a struct of the members' union and then the tag, which counts them from 1."""

    def __init__(self, value):
        members, tag = value.type.strip_typedefs().fields()
        fields = [field for field in members.type.fields() if not (field.name or "").startswith(TAG)]
        index = int(value[tag]) - 1
        self.member = (fields[index].name or "", value[members][fields[index]]) if 0 <= index < len(fields) else None

    def to_string(self):
        return None if self.member else "{no member}"

    def children(self):
        return [self.member] if self.member else []


def printer_for(value):
    type = value.type.strip_typedefs()
    if value.is_optimized_out or type.code not in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        return None
    if type.tag == FAT:
        return FatPrinter(value)
    fields = type.fields()
    if type.code == gdb.TYPE_CODE_UNION and len(fields) == 1 and not fields[0].name:
        value, fields = value[fields[0]], fields[0].type.fields()
    return TaggedPrinter(value) if len(fields) == 2 and (fields[1].name or "").startswith(TAG) else None


class Pointer(gdb.Function):
    """$ptr(p) is the fat pointer p as a C pointer, so that *$ptr(p), $ptr(p)[1] and $ptr(p)->field work."""

    def invoke(self, value):
        return Fat(value).pointer()


class Elements(gdb.Function):
    """$elts(p) is the array from the fat pointer p to the end of its bounds."""

    def invoke(self, value):
        fat = Fat(value)
        if not fat.is_bounded() or 0 not in fat.indices():
            raise gdb.GdbError("The pointer has no element within bounds.")
        return fat.pointer().cast(fat.element.array(fat.indices().stop - 1).pointer()).dereference()


def is_ours(frame):
    return (frame.name() or "").startswith("cyc_")


class Argument:
    def __init__(self, symbol):
        self.symbol = lambda: symbol
        self.value = lambda: None


class OwnArguments(FrameDecorator):
    """Where lowering renames parameters, as it does in `main`, the first locals are the program's own."""

    def frame_args(self):
        arguments = list(super().frame_args() or [])
        renamed = [each for each in arguments if each.symbol().name.startswith("cyc_")]
        if not renamed:
            return arguments
        block = self.inferior_frame().block()
        blocks = [block]
        while block.function is None:
            block = block.superblock
            blocks.insert(0, block)
        locals = [symbol for block in blocks for symbol in block if symbol.is_variable]
        own = [Argument(symbol) for symbol in locals if not symbol.name.startswith("cyc_")]
        if len(own) < len(renamed):
            return arguments
        return [own.pop(0) if each in renamed else each for each in arguments]


class Frames:
    """Leaves the runtime's frames out of a backtrace."""

    name, priority, enabled = "cyc-port", 100, True

    def filter(self, frames):
        return (OwnArguments(frame) for frame in frames if not is_ours(frame.inferior_frame()))


def on_stop(event):
    """After a failed check, goes to the line that made it."""
    if getattr(event, "stop_signal", None) != "SIGABRT":
        return
    frame = gdb.newest_frame()
    while frame and frame.name() != "cyc_fail":
        frame = frame.older()
    while frame and (is_ours(frame) or not frame.find_sal().symtab):
        frame = frame.older()
    if frame:
        frame.select()
        gdb.execute("frame")


gdb.pretty_printers.append(printer_for)
gdb.frame_filters[Frames.name] = Frames()
gdb.events.stop.connect(on_stop)
Pointer("ptr")
Elements("elts")
gdb.execute("skip -rfunction ^cyc_", to_string=True)
