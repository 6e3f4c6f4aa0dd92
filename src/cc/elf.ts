// The little that the driver reads of 64-bit little-endian ELF files, and of archives of them.
export interface ElfSymbol {
  readonly name: string;
  readonly isDefined: boolean;
}

export interface Member {
  readonly name: string;
  readonly bytes: Buffer;
}

interface Section {
  readonly nameAt: number;
  readonly type: number;
  readonly bytes: Buffer;
  readonly link: number;
  readonly info: number;
}

const ELF = Buffer.from('\x7fELF\x02\x01', 'latin1');
const ARCHIVE = '!<arch>\n';
const [HEADER_SIZE, SECTION_SIZE, SYMBOL_SIZE, MEMBER_HEADER_SIZE] = [64, 64, 24, 60];
const [RELOCATABLE, SYMBOL_TABLE, EXTENDED_INDEX] = [1, 2, 0xffff];

export function isElf(bytes: Buffer): boolean {
  return bytes.length >= HEADER_SIZE && bytes.subarray(0, ELF.length).equals(ELF);
}

/** An executable or a shared library. */
export function isLinked(bytes: Buffer): boolean {
  return isElf(bytes) && bytes.readUInt16LE(16) !== RELOCATABLE;
}

function sectionsOf(bytes: Buffer): Section[] {
  const start = isElf(bytes) ? Number(bytes.readBigUInt64LE(40)) : 0;
  if (start === 0 || start + SECTION_SIZE > bytes.length) return [];
  // A count that does not fit the header is kept as the size of the first section.
  const count = bytes.readUInt16LE(60) || Number(bytes.readBigUInt64LE(start + 32));
  if (start + count * SECTION_SIZE > bytes.length) return [];
  return Array.from({ length: count }, (_, index) => {
    const header = bytes.subarray(start + index * SECTION_SIZE);
    const offset = Number(header.readBigUInt64LE(24));
    return {
      nameAt: header.readUInt32LE(0),
      type: header.readUInt32LE(4),
      bytes: bytes.subarray(offset, offset + Number(header.readBigUInt64LE(32))),
      link: header.readUInt32LE(40),
      info: header.readUInt32LE(44),
    };
  });
}

function stringAt(table: Section | undefined, start: number): string {
  return table?.bytes.toString('latin1', start, table.bytes.indexOf(0, start)) ?? '';
}

export function sectionNamed(bytes: Buffer, name: string): Buffer | undefined {
  const sections = sectionsOf(bytes);
  if (sections.length === 0) return undefined;
  const index = bytes.readUInt16LE(62);
  const names = sections.at(index === EXTENDED_INDEX ? sections[0].link : index);
  return sections.find(({ nameAt }) => stringAt(names, nameAt) === name)?.bytes;
}

/** The symbols that an object defines for others or needs from them. */
export function globalSymbols(bytes: Buffer): ElfSymbol[] {
  const sections = sectionsOf(bytes);
  const table = sections.find(({ type }) => type === SYMBOL_TABLE);
  const symbols: ElfSymbol[] = [];
  for (let at = (table?.info ?? 0) * SYMBOL_SIZE; table && at + SYMBOL_SIZE <= table.bytes.length; at += SYMBOL_SIZE) {
    const name = stringAt(sections.at(table.link), table.bytes.readUInt32LE(at));
    symbols.push({ name, isDefined: table.bytes.readUInt16LE(at + 6) !== 0 });
  }
  return symbols;
}

/** Absent for a file that is no archive. */
export function membersOf(bytes: Buffer): Member[] | undefined {
  if (bytes.toString('latin1', 0, ARCHIVE.length) !== ARCHIVE) return undefined;
  const members: Member[] = [];
  let longNames = '';
  for (let at = ARCHIVE.length; at + MEMBER_HEADER_SIZE <= bytes.length;) {
    const name = bytes.toString('latin1', at, at + 16).trimEnd();
    const size = Number(bytes.toString('latin1', at + 48, at + 58));
    if (!(size >= 0)) break;
    const body = bytes.subarray(at + MEMBER_HEADER_SIZE, at + MEMBER_HEADER_SIZE + size);
    at += MEMBER_HEADER_SIZE + size + (size % 2);
    if (name === '//') longNames = body.toString('latin1');
    const whole = /^\/\d+$/.test(name) ? longNames.slice(Number(name.slice(1))).split('\n', 1)[0] : name;
    if (!whole.startsWith('/')) members.push({ name: whole.replace(/\/$/, ''), bytes: body });
  }
  return members;
}
