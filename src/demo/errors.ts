const categoryNumbers = {
  USER_INPUT: 1,
  CONFIGURATION: 2,
  PERMISSION_DENIED: 3,
  TRY_AGAIN: 4,
  SERVICE_DOWN: 5,
  ERROR: 8,
  CONFLICT: 9,
  CAPACITY: 11,
  TRUNCATED: 12,
  WARNING: 13,
};
type Category = keyof typeof categoryNumbers;

const catalogue = {
  'DRV-0001': ['USER_INPUT', 'The path "%s" is invalid'],
  'DRV-0002': ['USER_INPUT', 'The path "%s" was not found'],
  'DRV-0003': ['USER_INPUT', 'The file "%s" was not found'],
  'DRV-0005': ['USER_INPUT', 'The file offset is invalid'],
  'DRV-0007': ['USER_INPUT', 'That version of "%s" was not found'],
  'DRV-0009': ['USER_INPUT', 'The uploaded content of "%s" has another checksum'],
  'DRV-0010': ['USER_INPUT', 'That version of the directory "%s" was not found'],
  'DRV-0011': ['PERMISSION_DENIED', 'You are not allowed to delete the file "%s" at "%s"'],
  'DRV-0012': ['PERMISSION_DENIED', 'You are not allowed to create files at "%s"'],
  'DRV-0013': ['PERMISSION_DENIED', 'You are not allowed to modify the file "%s" at "%s"'],
  'DRV-0014': ['PERMISSION_DENIED', 'You are not allowed to delete the directory "%s"'],
  'DRV-0015': ['PERMISSION_DENIED', 'You are not allowed to create the directory "%s"'],
  'DRV-0016': ['CAPACITY', 'The allowed Quota is reached'],
  'DRV-0017': ['USER_INPUT', 'The file name "%s" is invalid'],
  'DRV-0018': ['USER_INPUT', 'The file name "%s" is ignored'],
  'DRV-0019': ['CONFLICT', 'The path "%s" clashes with another one'],
  'DRV-0020': ['USER_INPUT', 'The file version "%s" is malformed'],
  'DRV-0021': ['USER_INPUT', 'The directory version "%s" is malformed'],
  'DRV-0022': ['SERVICE_DOWN', 'Long polling is not available'],
  'DRV-0023': ['TRY_AGAIN', 'The server is busy'],
  'DRV-0024': ['USER_INPUT', 'The path "%s" is ignored'],
  'DRV-0025': ['CONFLICT', 'The file name "%s" clashes with another one'],
  'DRV-0026': ['WARNING', 'Synchronizing "%s" has failed repeatedly'],
  'DRV-0027': ['WARNING', 'The API version of the client is too old'],
  'DRV-0030': ['USER_INPUT', 'The pattern "%s" is malformed'],
  'DRV-0031': ['CONFLICT', 'A directory has the name of the file "%s"'],
  'DRV-0032': ['CONFLICT', 'A file has the name of the directory "%s"'],
  'DRV-0033': ['USER_INPUT', 'The folder "%s" cannot be synchronized'],
  'DRV-0035': ['CAPACITY', 'There are too many directories'],
  'DRV-0036': ['CAPACITY', 'There are too many files in "%s"'],
  'DRV-0040': ['ERROR', 'The file "%s" already exists'],
  'DRV-0044': ['USER_INPUT', 'The folder "%s" is not accessible'],
  'DRV-0041': ['ERROR', 'The directory "%s" already exists'],
  'DRV-0046': ['USER_INPUT', 'The folder "%s" lies in the trash'],
  'IFO-0100': ['TRUNCATED', 'The name is too long'],
  'IFO-0300': ['USER_INPUT', 'The document does not exist'],
  'IFO-0400': ['PERMISSION_DENIED', 'You may not read this document'],
  'IFO-0402': ['PERMISSION_DENIED', 'You may not create documents in this folder'],
  'IFO-0403': ['PERMISSION_DENIED', 'You may not change this document'],
  'IFO-0415': ['CONFLICT', 'The document is locked'],
  'IFO-0416': ['CONFLICT', 'Someone else has locked the document'],
  'IFO-0438': ['USER_INPUT', 'The document is gone'],
  'IFO-0445': ['PERMISSION_DENIED', 'You may not delete this document'],
  'IFO-0602': ['USER_INPUT', 'A search needs at least %s characters'],
  'IFO-1302': ['CONFLICT', 'The document was changed meanwhile'],
  'IFO-1700': ['USER_INPUT', 'This folder cannot hold documents'],
  'FLD-0003': ['PERMISSION_DENIED', 'You lack the permission for the folder "%s"'],
  'FLD-0006': ['PERMISSION_DENIED', 'You may not create folders in "%s"'],
  'FLD-0010': ['PERMISSION_DENIED', 'You are no administrator of the folder "%s"'],
  'FLD-0011': ['PERMISSION_DENIED', 'The standard folder "%s" keeps its name'],
  'FLD-0021': ['PERMISSION_DENIED', 'The standard folder "%s" keeps its place'],
  'FLD-0028': ['PERMISSION_DENIED', 'The folder "%s" cannot be its own parent'],
  'FLD-0029': ['PERMISSION_DENIED', 'You may not delete all that is in "%s"'],
  'FLD-0038': ['ERROR', 'The database refused a second "%s"'],
  'FLD-0045': ['ERROR', 'The folder "%s" cannot move into itself'],
  'FLD-0064': ['TRUNCATED', 'The name is too long'],
  'FLD-1014': ['PERMISSION_DENIED', 'The name "%s" is taken'],
  'FLD-1038': ['CONFLICT', 'Changing the folder "%s" gave warnings'],
  'FLD-1046': ['WARNING', 'Moving "%s" gives access to others than before'],
  'FLD-1048': ['WARNING', 'Moving "%s" ends the shares of its subfolders'],
  'FLD-1049': ['WARNING', 'Moving "%s" replaces the shares of its subfolders'],
  'FLD-1045': ['WARNING', 'Moving "%s" changes who has access'],
  'FLD-0008': ['ERROR', 'The folder "%s" does not exist'],
  'FLD-0012': ['PERMISSION_DENIED', 'A folder named "%s" already exists'],
  'FLD-1022': ['CONFLICT', 'The folder was changed meanwhile'],
  'FLS-0024': ['CAPACITY', 'The storage quota is reached'],
  'FILE_STORAGE-0026': ['USER_INPUT', 'There is no file %s in the folder %s'],
  'FILE_STORAGE-0045': ['CONFLICT', 'Changing the file "%s" gave warnings'],
  'FILE_STORAGE-0071': ['USER_INPUT', 'That content type is refused'],
  'FILE_STORAGE-0074': ['WARNING', 'Moving "%s" takes it out of a shared folder'],
  'FILE_STORAGE-0075': ['WARNING', 'Moving "%s" gives access to others than before'],
  'FILE_STORAGE-0077': ['WARNING', 'Moving "%s" ends its shares'],
  'FILE_STORAGE-0062': ['USER_INPUT', 'The archive would be larger than %s bytes'],
  'FILE_STORAGE-0065': ['USER_INPUT', 'The name "%s" has illegal characters'],
  'FILE_STORAGE-0066': ['USER_INPUT', 'The name "%s" is reserved'],
  'FILE_STORAGE-0067': ['USER_INPUT', 'The name "%s" has only dots'],
  'FILE_STORAGE-0068': ['USER_INPUT', 'The name "%s" ends with a dot or a space'],
  'SHR-0005': ['USER_INPUT', '"%s" is not a valid mail address'],
  'SHR-0006': ['CONFLICT', 'The link was changed meanwhile'],
  'SHR-0009': ['PERMISSION_DENIED', 'You may not share "%s"'],
  'SHR-0018': ['PERMISSION_DENIED', 'You may not create links'],
  'SHR-0019': ['PERMISSION_DENIED', 'You may not invite guests'],
  'SHR-0023': ['ERROR', 'There is no link for "%s"'],
  'SHR_NOT-0001': ['WARNING', 'The mail to %s could not be sent'],
  'QUOTA-0003': ['USER_INPUT', 'The limit of %s shares is reached'],
  'SES-0201': ['ERROR', 'The session parameter is missing'],
  'SES-0203': ['TRY_AGAIN', 'Your session expired. Please sign in again'],
  'SES-0007': ['ERROR', 'There are too many sessions'],
  'LGI-0006': ['USER_INPUT', 'The user name or password is incorrect'],
  'LGI-0016': ['WARNING', '%s'],
  'LGI-0021': ['USER_INPUT', 'The client must differ from the User-Agent'],
  'LGI-0024': ['PERMISSION_DENIED', 'Signing in with a password is disabled'],
  'MFA-0001': ['PERMISSION_DENIED', 'A second factor is required'],
  'MFA-0021': ['USER_INPUT', 'The code is wrong'],
  'MFA-0023': ['USER_INPUT', 'The code is wrong. More attempts will lock the account'],
  'ASP-0001': ['PERMISSION_DENIED', 'The application password lacks the scope %s'],
  'RA-0002': ['PERMISSION_DENIED', 'The application password lacks the scope %s'],
  'ASP-0012': ['PERMISSION_DENIED', 'This client may not use an application password'],
  'SVL-0001': ['ERROR', 'Unknown action or module: %s'],
  'SVL-0002': ['USER_INPUT', 'The parameter "%s" is missing'],
  'SVL-0005': ['ERROR', 'The request body is malformed: %s'],
  'SVL-0010': ['USER_INPUT', 'The value of "%s" is invalid'],
  'SVL-0016': ['PERMISSION_DENIED', 'You have no access to the module "%s"'],
  'SVL-0021': ['ERROR', 'Unknown action: %s'],
  'SVL-0029': ['USER_INPUT', 'The request body is not UTF-8'],
  'UPL-0005': ['USER_INPUT', 'The upload is larger than %s bytes'],
  'DRV-9999': ['ERROR', 'Unexpected error: %s'],
} satisfies Record<string, [Category, string]>;

export type Code = keyof typeof catalogue;

let lastErrorId = 0;

export class OxError extends Error {
  readonly params: string[];
  /** For a module that files the code under another category. */
  category: Category | undefined;
  private readonly id = `1358320776-${++lastErrorId}`;

  constructor(
    readonly code: Code,
    ...params: (string | number)[]
  ) {
    let next = 0;
    super(catalogue[code][1].replace(/%s/g, () => String(params[next++])));
    this.params = params.map(String);
  }

  /** The fields of an error envelope. */
  fields(category: Category = this.category ?? catalogue[this.code][0]): Record<string, unknown> {
    return {
      error: this.message,
      error_params: this.params,
      categories: category,
      category: categoryNumbers[category],
      code: this.code,
      error_id: this.id,
      error_desc: this.message,
    };
  }
}

export function hasCode(error: unknown, ...codes: Code[]): error is OxError {
  return error instanceof OxError && codes.includes(error.code);
}

export function toOxError(error: unknown): OxError {
  return error instanceof OxError ? error : new OxError('DRV-9999', String(error));
}
