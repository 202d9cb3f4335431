# For conda: conda env create && conda activate queuekit && queuekit lab
name: queuekit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - ipykernel>=6.29
  - ipywidgets>=8.1.2
  - jinja2>=3.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbclient>=0.10
  - nbformat>=5.10
  - numba>=0.60
  - numpy>=1.26
  - openpyxl>=3.1
  - pandas>=2.2.2
  - psutil>=5.9.4
  - scipy>=1.13
  - simpy>=4.1
  - threadpoolctl>=3.5
  - tqdm>=4.66.1
  - voila>=0.5.8
  - pip
  - pip:
      - --editable .
