@echo off
rem Double-click this file. It installs voi the first time, and starts the app.
setlocal DisableDelayedExpansion
title voi
if not exist "%~dp0launcher\launch.py" goto not_unzipped

rem Versions for which every package is known to be made come first. Python's installer may leave it off the PATH.
set "VOI_PYTHON="
for %%v in (3.13 3.12 3.11 3.14 3) do call :try py -%%v
call :try python
for %%v in (313 312 311 314 315) do call :try "%LOCALAPPDATA%\Programs\Python\Python%%v\python.exe"
if not defined VOI_PYTHON goto no_python

%VOI_PYTHON% -I "%~dp0launcher\launch.py" %*
if %errorlevel% neq 0 goto failed
exit /b 0

:try
if defined VOI_PYTHON exit /b
%* -c "import sys; sys.exit(42 if sys.version_info >= (3, 11) and sys.maxsize > 2**32 else 1)" >nul 2>&1
if %errorlevel% equ 42 set VOI_PYTHON=%*
exit /b

:not_unzipped
echo This file needs the rest of voi's folder beside it.
echo Right-click the zip file, choose "Extract All", and double-click this file in the new folder.
goto failed

:no_python
echo voi needs 64-bit Python 3.11 or later. This computer has no Python, or only one that is too old.
echo Install Python 3.13 from https://www.python.org/downloads/ and then double-click this file again.

:failed
echo.
pause
exit /b 1
