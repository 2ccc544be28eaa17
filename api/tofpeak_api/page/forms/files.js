// From what was dropped or chosen to the files of an upload. A folder goes as one tar archive,
// because a Bruker spectrum is several files that only their paths tie together.

const BLOCK = 512;
const encoder = new TextEncoder();

/** Call this during the drop event: the browser takes the items away after it. */
export function droppedFiles(transfer) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const read = async (entry, file) =>
    entry?.isDirectory ? archive(entry.name, await membersOf(entry)) : file;
  return Promise.all(items.map((item) => read(item.webkitGetAsEntry(), item.getAsFile())));
}

export function chosenFolder(files) {
  const members = files.map((file) => [file.webkitRelativePath, file]);
  return members.length ? [archive(members[0][0].split("/")[0], members)] : [];
}

async function membersOf(entry) {
  if (entry.isFile) {
    return [[entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]];
  }
  const [reader, members] = [entry.createReader(), []];
  for (;;) {
    const batch = await new Promise((...ends) => reader.readEntries(...ends));
    if (!batch.length) return members;
    for (const child of batch) members.push(...(await membersOf(child)));
  }
}

/** The files stay on disk until they are sent. GNU's long-name entries carry paths of any length. */
function archive(name, members) {
  const parts = members
    .toSorted(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
    .flatMap(([path, file]) => [
      ...tarEntry("././@LongLink", "L", new Blob([`${path}\0`])),
      ...tarEntry(path, "0", file),
    ]);
  const file = new File([...parts, new Uint8Array(2 * BLOCK)], `${name}.tar`);
  return Object.assign(file, { paths: members.map(([path]) => path) });
}

function tarEntry(path, type, content) {
  const header = new Uint8Array(BLOCK);
  const write = (offset, text) => header.set(encoder.encode(text).slice(0, 100), offset);
  const octal = (value, digits) => value.toString(8).padStart(digits, "0");
  write(0, path);
  write(100, "0000644");
  write(124, octal(content.size, 11));
  write(148, " ".repeat(8)); // the checksum counts its own place as spaces
  write(156, type);
  write(257, "ustar  ");
  write(
    148,
    `${octal(
      header.reduce((sum, byte) => sum + byte, 0),
      6,
    )}\0`,
  );
  return [header, content, new Uint8Array((BLOCK - (content.size % BLOCK)) % BLOCK)];
}
