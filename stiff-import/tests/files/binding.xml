<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="binding">
    <listOfCompartments>
      <compartment id="cell" size="2"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="a" compartment="cell" initialConcentration="4e-9"/>
      <species id="b" compartment="cell" initialConcentration="0"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="on" value="3"/>
      <parameter id="off" value="1"/>
      <parameter id="loss" value="0.4"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="fold" fast="true">
        <listOfReactants><speciesReference species="a" stoichiometry="1"/></listOfReactants>
        <listOfProducts><speciesReference species="b" stoichiometry="1"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><apply><minus/><apply><times/><ci>on</ci><ci>a</ci></apply><apply><times/><ci>off</ci><ci>b</ci></apply></apply></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false">
        <listOfReactants><speciesReference species="b" stoichiometry="1"/></listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><ci>loss</ci><ci>b</ci></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
