/** Every format and its reader, which is loaded only for an import. Detection prefers the first of equal matches. */
export const READERS = {
  json: async () => (await import('./lab-file.ts')).jsonReader,
  yaml: async () => (await import('./lab-file.ts')).yamlReader,
  csv: async () => (await import('./csv.ts')).csvReader,
  cx: async () => (await import('./cx.ts')).cxReader,
  'sh-data': async () => (await import('./sh-data.ts')).shDataReader,
  pyhss: async () => (await import('./pyhss.ts')).pyhssReader,
  open5gs: async () => (await import('./open5gs.ts')).open5gsReader,
  fhoss: async () => (await import('./fhoss.ts')).fhossReader,
  xlsx: async () => (await import('./xlsx.ts')).xlsxReader,
};

export type Format = keyof typeof READERS;
export const FORMATS = Object.keys(READERS) as [Format, ...Format[]];
