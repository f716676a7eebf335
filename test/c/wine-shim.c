// What Wine 8.0 lacks to run Bun, built as system32/bcryptprimitives.dll; and the interrupt times that it lacks too.
// WINE_SHIM_HIDE lists functions that GetProcAddress is not to find, and WINE_SHIM_BARE leaves Wine's clocks alone.
// With WINE_SHIM_SLEW the wall clock runs half as fast again, and WINE_SHIM_STEP, once it is set, steps it by an hour.
#include <string.h>
#include <windows.h>

enum { TICK = 156250 };
static const ULONGLONG DAY = 864000000000;

BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T size) { return SystemFunction036(bytes, (ULONG)size); }

// Contents are undefined after a discard, so keeping them is a valid result.
static DWORD WINAPI discard(PVOID address, SIZE_T size) { return ERROR_SUCCESS; }

// Wine cannot open the \Device\HarddiskVolume paths that it gives out, so this gives the \??\C: form of the same.
static DWORD WINAPI final_path(HANDLE file, LPWSTR path, DWORD size, DWORD flags) {
  DWORD length = GetFinalPathNameByHandleW(file, path, size, flags & ~VOLUME_NAME_NT);
  if ((flags & VOLUME_NAME_NT) && length > 1 && length < size) path[1] = L'?';
  return length;
}

// Wine's performance counter runs at 10 MHz. A day of sleep sets the two kinds of interrupt time apart.
static ULONGLONG awake(void) {
  LARGE_INTEGER count;
  QueryPerformanceCounter(&count);
  return count.QuadPart;
}
static void WINAPI unbiased_precise(ULONGLONG *out) { *out = awake(); }
static BOOL WINAPI unbiased(ULONGLONG *out) { return *out = awake() / TICK * TICK, TRUE; }
static void WINAPI biased_precise(ULONGLONG *out) { *out = awake() + DAY; }
static void WINAPI biased(ULONGLONG *out) { *out = awake() / TICK * TICK + DAY; }

static int is_set(const char *name) { return GetEnvironmentVariableA(name, NULL, 0) != 0; }

static void WINAPI slewed_wall(ULONGLONG *out) {
  *out = 133000000000000000 + awake() * 3 / 2 + (is_set("WINE_SHIM_STEP") ? DAY / 24 : 0);
}
static BOOL WINAPI slewed_adjustment(DWORD *gain, DWORD *length, BOOL *is_off) {
  return *gain = TICK * 3 / 2, *length = TICK, *is_off = FALSE, TRUE;
}

static int is_hidden(const char *name) {
  char list[512], word[128];
  wsprintfA(word, ",%.120s,", name);
  return GetEnvironmentVariableA("WINE_SHIM_HIDE", list, sizeof list) && strstr(list, word);
}

static FARPROC WINAPI find(HMODULE module, LPCSTR name) {
  if (IS_INTRESOURCE(name)) return GetProcAddress(module, name);
  if (is_hidden(name)) return SetLastError(ERROR_PROC_NOT_FOUND), NULL;
  if (is_set("WINE_SHIM_BARE")) return GetProcAddress(module, name);
  if (is_set("WINE_SHIM_SLEW")) {
    if (!strcmp(name, "GetSystemTimePreciseAsFileTime")) return (FARPROC)slewed_wall;
    if (!strcmp(name, "GetSystemTimeAdjustment")) return (FARPROC)slewed_adjustment;
  }
  if (!strcmp(name, "QueryUnbiasedInterruptTime")) return (FARPROC)unbiased;
  // As on Windows, kernel32 does not have the other three.
  if (module != GetModuleHandleA("kernel32.dll")) {
    if (!strcmp(name, "QueryUnbiasedInterruptTimePrecise")) return (FARPROC)unbiased_precise;
    if (!strcmp(name, "QueryInterruptTimePrecise")) return (FARPROC)biased_precise;
    if (!strcmp(name, "QueryInterruptTime")) return (FARPROC)biased;
  }
  return GetProcAddress(module, name);
}

static void replace_import(const char *wanted, void *replacement) {
  BYTE *base = (BYTE *)GetModuleHandleW(NULL);
  IMAGE_NT_HEADERS *headers = (void *)(base + ((IMAGE_DOS_HEADER *)base)->e_lfanew);
  IMAGE_IMPORT_DESCRIPTOR *library =
      (void *)(base + headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress);
  for (; library->Name; library++) {
    IMAGE_THUNK_DATA *name = (void *)(base + library->OriginalFirstThunk), *slot = (void *)(base + library->FirstThunk);
    for (; name->u1.AddressOfData; name++, slot++) {
      if (IMAGE_SNAP_BY_ORDINAL(name->u1.Ordinal)) continue;
      if (strcmp((char *)((IMAGE_IMPORT_BY_NAME *)(base + name->u1.AddressOfData))->Name, wanted)) continue;
      DWORD protection;
      VirtualProtect(slot, sizeof *slot, PAGE_READWRITE, &protection);
      slot->u1.Function = (ULONG_PTR)replacement;
      VirtualProtect(slot, sizeof *slot, protection, &protection);
    }
  }
}

BOOL WINAPI DllMain(HINSTANCE self, DWORD why, LPVOID unused) {
  if (why != DLL_PROCESS_ATTACH) return TRUE;
  replace_import("DiscardVirtualMemory", discard);
  replace_import("GetFinalPathNameByHandleW", final_path);
  replace_import("GetProcAddress", find);
  return TRUE;
}
